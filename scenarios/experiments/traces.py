"""Looking inside an `olocqs1988` search, for the paper's tables and figures."""

from typing import NamedTuple

from olocqs.planners.method import Request
from olocqs.planners.olocqs1988.method import METHOD, PaperSearch, SegmentSearch
from olocqs.planners.olocqs1988.segment import Segment


class Trace(NamedTuple):
    """One segment's finished search, and what time compensation made of it."""

    search: SegmentSearch
    made: Segment


def trace(request: Request, segments: int = 2) -> list[Trace]:
    """The first segments, with nothing pruned."""
    search = search_at(request, 1)
    return [_run_segment(search) for _ in range(segments)]


def search_at(request: Request, segment: int) -> PaperSearch:
    """A search that has just begun this segment, counted from 1."""
    search = METHOD.search(request)
    assert isinstance(search, PaperSearch)
    for _ in range(segment - 1):
        _run_segment(search)
    search.next_phase()
    return search


def _run_segment(search: PaperSearch) -> Trace:
    while (phase := search.next_phase()) and (segment := search.segment):
        results = phase.run()
        search.merge(results)
        if phase.closing:
            return Trace(segment, *results[0])
    raise ValueError("the search has no more segments")
