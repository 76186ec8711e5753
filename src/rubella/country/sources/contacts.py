"""A user's own contact matrix, in place of the national one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rubella.base.messages import say
from rubella.country.population.demography import AGES, FIRST_YEAR, Demography, in_bands
from rubella.country.sources.age_tables import amounts, group_edges
from rubella.tables.ages import OLDEST, Ages, parse_ages
from rubella.tables.grid import Source
from rubella.tables.matrix import read_matrix
from rubella.tables.reading import Account, Reading


def with_contacts(
    demography: Demography, source: Source, reading: Reading, account: Account, start: int
) -> Demography:
    """A square matrix, with a row for each age group of those who report their contacts."""
    table = read_matrix(source, reading, account)
    size, width = len(table.rows), len(table.header)
    labelled = width > size
    matrix = np.column_stack([amounts(table, column) for column in range(labelled, width)])
    groups = table.parsed(0, parse_ages) if labelled else []
    if [g.low for g in groups] in ([], list(range(size)), list(range(1, size + 1))) and size < 45:
        if size != 16:
            raise table.error(
                "the age groups are not named",
                "Put each row's ages, such as 5-9, in the first column.",
            )
        groups = [Ages(5 * i, 5 * i, 1, True) for i in range(16)]
    with table.at():
        edges = group_edges(groups, True)
    if edges[0] or not 15 <= edges[-2] < OLDEST or not matrix.any():
        raise table.error(
            "the matrix must start at age 0, have its last group start from 15 to 99, and hold some contacts"
        )
    people = demography.people[start - FIRST_YEAR].sum(axis=0)
    group = np.searchsorted(np.round(edges * 12), np.arange(AGES), side="right") - 1
    overlap = in_bands((group == np.arange(size)[:, None]) * people)  # as [group, band]
    per_band = (
        (overlap / overlap.sum(axis=0)).T @ matrix @ (overlap / overlap.sum(axis=1, keepdims=True))
    )
    account.note(
        say(
            "Contacts were read from {file} for {count} age groups, the last from age {age:g}. Each row is taken to be the contacts of one person of that age.",
            count=size,
            age=edges[-2],
            file=table.grid.name,
        )
    )
    return replace(demography, contacts=per_band)
