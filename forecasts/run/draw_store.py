"""Write blocks of draws straight into the chunks that HDF5 has set aside for them.

A block has thousands of columns, and each takes one plain write. `forecasts.results.draws`
describes the columns.
"""

from typing import NamedTuple

import h5py
import numpy as np

from forecasts.execution.draft import Draft
from forecasts.results.draws import Columns
from statespace.simd import Ints, Mask

CHECKSUM_MODULUS = 2**64


class Chunks(NamedTuple):
    """Where a dataset (draw, ..., last) lies in its file.

    Attributes:
        positions: (pieces, columns) the first byte of each piece of each column.
        draws: The number of draws in a piece.
        last: The length of the last axis.
    """

    positions: Ints
    draws: int
    last: int


def locate_chunks(stored: h5py.Dataset) -> Chunks:
    """Look up the chunks of a dataset of draws."""
    count, *between, last = stored.shape
    draws = stored.chunks[0]
    positions = np.empty((len(range(0, count, draws)), *between), np.int64)

    def note(chunk: h5py.h5d.StoreInfo) -> None:
        first, *index, _ = chunk.chunk_offset
        positions[first // draws, *index] = chunk.byte_offset

    stored.id.chunk_iter(note)
    return Chunks(positions.reshape(len(positions), -1), draws, last)


def write_columns(draft: Draft, chunks: Chunks, first: int, columns: Columns) -> None:
    """Write a block's draws, from the draw numbered `first` on."""
    count = columns.shape[-2]
    flat = columns.reshape(-1, count, chunks.last)
    done = 0
    while done < count:
        piece, row = divmod(first + done, chunks.draws)
        stop = min(count, done + chunks.draws - row)
        positions = chunks.positions[piece] + row * chunks.last * flat.itemsize
        for position, column in zip(positions.tolist(), flat[:, done:stop], strict=True):
            draft.write_at(position, column)
        done = stop


def block_checksum(numbers: Ints, columns: Columns) -> int:
    """Sum the bits of some draws, as unsigned integers with an odd weight for each draw's number.

    Modulo `CHECKSUM_MODULUS`, the checksums of blocks add up to that of all their draws, however
    those are divided and ordered.
    """
    *_, count, last = columns.shape
    bits = columns.view(np.uint32).reshape(-1, count, last)
    by_draw = bits.sum(axis=0, dtype=np.uint64).sum(axis=1)
    return int(by_draw @ (2 * numbers.astype(np.uint64) + 1))


def stored_checksum(draft: Draft, chunks: Chunks, written: Mask) -> int:
    """Read the draws that have been written, and compute their `block_checksum`."""
    total = 0
    for piece, positions in enumerate(chunks.positions):
        first = piece * chunks.draws
        rows = np.flatnonzero(written[first : first + chunks.draws])
        if not len(rows):
            continue
        column = np.empty((rows[-1] + 1, chunks.last), np.float32)
        for position in positions.tolist():
            draft.read_at(position, column)
            total += block_checksum(first + rows, column[rows])
    return total % CHECKSUM_MODULUS
