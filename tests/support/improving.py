"""A method that leaves everything to improvement, so that tests of it need no torque limits."""

from olocqs.planners.fastest.fallback import fallback_motion
from olocqs.planners.fastest.method import METHOD, Fastest
from olocqs.planners.method import Plan, Search, Unphased


class _Stopping(Unphased):
    def __init__(self, request):
        self._request = request

    def plans(self):
        yield Plan(fallback_motion(self._request))


class _Improving(Search):
    def __init__(self, request):
        self._search, self._whole = Fastest().search(request._replace(memory=None)), True

    def next_phase(self):
        return self._search.next_phase()

    def merge(self, results):
        self._search.merge(results)

    def wrap_up(self):
        self._whole = False
        self._search.wrap_up()

    def plans(self):
        for plan in self._search.plans():
            yield plan._replace(memory="converged" if self._whole else None)


def leave_all_to_improvement(monkeypatch):
    """`fastest` then first stops at every new point, and its usual search is the improvement.

    Returns a list that grows by each `(request, candidates)` that improvement is asked for.
    """
    asked = []

    def improve(request, candidates):
        asked.append((request, candidates))
        return None if request.memory == "converged" else _Improving(request)

    monkeypatch.setattr(METHOD, "search", _Stopping)
    monkeypatch.setattr(METHOD, "solve", lambda request: _Stopping(request).plans())
    monkeypatch.setattr(METHOD, "improve", improve)
    return asked
