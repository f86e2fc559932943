"""A reader of colfold files that knows only what format-spec.md says."""

from functools import partial
from typing import NamedTuple

from indexes import check_index
from layout import Layout
from leaves import assemble, convert, to_arrow, to_native
from pages import Segment
from wire import require


class Table(NamedTuple):
    layout: Layout
    rows: int
    columns: list
    leaves: list  # the stored values of each, in the native domain


def read(file):
    layout = Layout(file)
    columns = [[] for _ in layout.fields]
    natives = [[] for _ in layout.leaves]
    for number, page_rows in enumerate(layout.segments):
        chunks = [leaf.chunks[number] for leaf in layout.leaves]
        segment = Segment(file, chunks)
        places = layout.places.chunks and segment.read_chunk(layout.places.chunks[number])
        for leaf in layout.indexed:
            check_index(file, chunks[leaf], [page.values for page in segment.pages(leaf)])
        for index, rows in enumerate(page_rows):
            pages = []
            for leaf, chunk in enumerate(chunks):
                values = segment.pages(leaf)[index].values
                values = convert(partial(to_native, chunk.type, chunk.domain), values)
                natives[leaf] += values
                pages.append(convert(partial(to_arrow, chunk.type), values))
            pages = iter(pages)
            for field, column in zip(layout.fields, columns, strict=True):
                values = assemble(field.type, pages, rows)
                column += restore(values, places[index].values) if places else values
    return Table(layout, sum(map(sum, layout.segments)), columns, natives)


def restore(values, places):
    require(sorted(places) == list(range(len(values))), "each row has a place of its own")
    by_place = dict(zip(places, values, strict=True))
    return [by_place[place] for place in range(len(values))]
