import pytest


@pytest.fixture
def plans(monkeypatch, streamed):
    """Collect the plans that are made for lazy data."""
    import dask

    from windfast._inputs.chunked import data, plan

    def noted(*given):
        made.append(plan.plan_chunks(*given))
        return made[-1]

    made = []
    monkeypatch.setattr(data, "plan_chunks", noted)
    with dask.config.set(scheduler="synchronous"):
        yield made


@pytest.fixture
def small_plans(plans, monkeypatch):
    """Likewise, with four cells for a large grid."""
    for name in ("_SERIES", "_SERIES_AS_POINTS", "_RUN_VALUES", "_RUN_STEPS"):
        monkeypatch.setattr(f"windfast._inputs.chunked.plan.{name}", 2)
    monkeypatch.setattr("windfast._inputs.chunked.plan._HELD_STRIP", 2000)
    return plans
