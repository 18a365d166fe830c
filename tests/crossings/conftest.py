import pytest


@pytest.fixture
def plans(streamed):
    """Collect the plans that are made for lazy data."""
    import dask

    from windfast._inputs.streaming.plan import Plan
    from windfast._inputs.streaming.workers import listening

    def note(event):
        if isinstance(event, Plan):
            made.append(event)

    made = []
    with listening(note), dask.config.set(scheduler="synchronous"):
        yield made


@pytest.fixture
def small_plans(plans, monkeypatch):
    """Likewise, with a run for each chunk, and several strips to a grid of four cells."""
    for name in ("_RUN_STEPS", "_RUN_STEPS_FOR_BINS", "_RUN_VALUES"):
        monkeypatch.setattr(f"windfast._inputs.streaming.plan.{name}", 2)
    for name in ("_STRIP_SERIES", "_STRIP_SERIES_AS_BINS"):
        monkeypatch.setattr(f"windfast._inputs.streaming.tasks.{name}", 2)
    monkeypatch.setattr("windfast._inputs.streaming.tasks._HELD_STRIP", 2000)
    return plans
