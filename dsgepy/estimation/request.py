"""The options of an estimation, checked and with their defaults filled in."""

import math
from dataclasses import dataclass, field

from forecasts.validation import require_known, whole_number

_DEFAULT_DRAWS = {"mh": 100_000, "smc": 4000}
_DEFAULT_CHAINS = 4
_MAX_DRAWS = 10_000_000
_MAX_BURN_IN = 100_000_000
_MAX_THIN = 100_000
_MAX_CHAINS = 1000
_MAX_SEARCHES = 1000
_MIN_PARTICLES = 20  # in a group
_MIN_DEFAULT_BURN_IN = 500


@dataclass(frozen=True)
class EstimationRequest:
    """The options of `dsgepy.estimate` that decide the numbers.

    An option that the method does not use becomes None.
    """

    method: str
    draws: int | None  # over all chains; rounded up to the same number in each
    chains: int | None  # or groups of particles
    burn_in: int | None  # steps of each chain
    thin: int | None
    searches: int
    seed: int
    unused: tuple[str, ...] = field(init=False, compare=False)  # those of them that were given

    def __post_init__(self) -> None:
        method = self.method
        require_known("method", method, ("mh", "mode", "smc"))
        searches = whole_number("searches", self.searches, 1, _MAX_SEARCHES)
        seed = whole_number("seed", self.seed, 0)
        if method != "mh" and (self.burn_in is not None or self.thin != 1):
            raise ValueError(
                f"burn_in and thin belong to the method 'mh', and {method!r} has no use for them."
            )

        unused = []
        if method == "mode" and self.draws is not None:
            unused.append("draws")
        if method == "mode" and self.chains != _DEFAULT_CHAINS:
            unused.append("chains")
        object.__setattr__(self, "unused", tuple(unused))

        draws = chains = burn_in = thin = None
        if method != "mode":
            chains = whole_number("chains", self.chains, 1, _MAX_CHAINS)
            draws_per_chain = self._draws_per_chain(chains)
            draws = draws_per_chain * chains
        if method == "mh":
            thin = whole_number("thin", self.thin, 1, _MAX_THIN)
            if self.burn_in is None:
                burn_in = max(_MIN_DEFAULT_BURN_IN, draws_per_chain * thin // 4)
            else:
                burn_in = whole_number("burn_in", self.burn_in, 0, _MAX_BURN_IN)

        object.__setattr__(self, "draws", draws)
        object.__setattr__(self, "chains", chains)
        object.__setattr__(self, "burn_in", burn_in)
        object.__setattr__(self, "thin", thin)
        object.__setattr__(self, "searches", searches)
        object.__setattr__(self, "seed", seed)

    def _draws_per_chain(self, chains: int) -> int:
        draws = _DEFAULT_DRAWS[self.method] if self.draws is None else self.draws
        min_draws = chains * _MIN_PARTICLES if self.method == "smc" else 1
        return math.ceil(whole_number("draws", draws, min_draws, _MAX_DRAWS) / chains)
