"""The cheapest way to give each row a column of its own: the Hungarian method (Kuhn 1955).

It allocates nothing, so the audio thread can use it.
"""

import math
from typing import Annotated

from rtrumpet.native.compiler import Floats, Integers, Record, subroutine

MOST_COLUMNS = 16
FREE = -1


class Assignment(Record):
    costs: Annotated[Floats, MOST_COLUMNS, MOST_COLUMNS]  # [row, column]
    rows: Annotated[Integers, MOST_COLUMNS]  # the result: that of each column, or FREE
    # Less these two, no cost is negative and each chosen one is 0.
    row_potentials: Annotated[Floats, MOST_COLUMNS]
    column_potentials: Annotated[Floats, MOST_COLUMNS]
    slacks: Annotated[Floats, MOST_COLUMNS]
    came_from: Annotated[Integers, MOST_COLUMNS]


@subroutine
def _path_end(work: Assignment, new_row: int, columns: int) -> int:
    """The free column at the end of the cheapest chain of rows that make way for a new one."""
    row, reached, visited = new_row, FREE, 0
    for column in range(columns):
        work.slacks[column] = math.inf
    while row != FREE:
        nearest, step = FREE, math.inf
        for column in range(columns):
            if not visited & (1 << column):
                slack = work.costs[row, column] - work.row_potentials[row]
                slack -= work.column_potentials[column]
                if slack < work.slacks[column]:
                    work.slacks[column], work.came_from[column] = slack, reached
                if work.slacks[column] < step:
                    nearest, step = column, work.slacks[column]
        work.row_potentials[new_row] += step
        for column in range(columns):
            if visited & (1 << column):
                work.row_potentials[work.rows[column]] += step
                work.column_potentials[column] -= step
            else:
                work.slacks[column] -= step
        row, reached, visited = work.rows[nearest], nearest, visited | (1 << nearest)
    return reached


@subroutine
def assign(work: Assignment, rows: int, columns: int) -> None:
    """The costs are finite, and there are no more rows than columns."""
    for index in range(columns):
        work.rows[index], work.row_potentials[index], work.column_potentials[index] = FREE, 0.0, 0.0
    for row in range(rows):
        column = _path_end(work, row, columns)
        while column != FREE:
            before = work.came_from[column]
            work.rows[column] = row if before == FREE else work.rows[before]
            column = before
