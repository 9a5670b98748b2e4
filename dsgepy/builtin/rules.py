"""Other policy rules for the built-in models, in percent a quarter and in deviations from the steady state."""


def standard_rules(gap: str, shock: str, target: str | None = None) -> dict[str, str]:
    """The arguments are the model's output gap, its policy shock, and its inflation target if that moves."""
    base, excess = ("", "pi") if target is None else (f"{target} + ", f"pi - {target}")
    taylor = f"{base}1.5*mean({excess}, -3, 0) + 0.5/4*({gap})"
    averaging = f"{base}mean({excess}, -3, 0) + 4*mean({excess}, -15, 0) + 0.5/4*({gap})"
    return {
        "taylor1993": f"R = {taylor} + {shock}",
        "inertial_taylor": f"R = 0.85*R(-1) + 0.15*({taylor}) + {shock}",
        "average_inflation": f"R = 0.85*R(-1) + 0.15*({averaging}) + {shock}",
    }
