"""The default scheme."""

from labprog.plugin import Choice, Scheme

PROVIDES = [
    Scheme(
        name="auto",
        summary="The default: an equivalent circuit, a UKF, and a load learned from the running test",
        model=Choice(name="ecm"),
        estimator=Choice(name="ukf"),
    )
]
