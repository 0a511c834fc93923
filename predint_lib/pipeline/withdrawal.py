"""Takes outdated results away: showing none is better. Files that users put beside them stay."""

from contextlib import suppress

from predint_lib.pipeline import layout, receipts
from predint_lib.pipeline.plan import Plan
from predint_lib.storage import atomic

# The receipt goes last, since it marks the folder as ours.
_PUBLISHED = (
    *layout.STUDY_FILES,
    receipts.PAGES_RECEIPT,
    "backtest.csv",
    "series/*.html",
    "figures/*.svg",
    f".*{atomic.PARTIAL}",
    receipts.STUDY_RECEIPT,
)


def withdraw_summary() -> None:
    for path in layout.SUMMARY:
        with suppress(OSError):  # held open by a spreadsheet program; the summary reports it
            path.unlink()


def withdraw(study: str) -> None:
    withdraw_summary()
    folder = layout.STUDIES / study
    for path in [path for pattern in _PUBLISHED for path in folder.glob(pattern)]:
        path.unlink(missing_ok=True)
    for perhaps_empty in (folder / "series", folder / "figures", folder):
        with suppress(OSError):
            perhaps_empty.rmdir()


def _published() -> list[str]:
    return [receipt.parent.name for receipt in layout.STUDIES.glob(f"*/{receipts.STUDY_RECEIPT}")]


def withdraw_removed(plan: Plan) -> None:
    for name in _published():
        if name not in plan.studies:
            withdraw(name)


def withdraw_outdated(plan: Plan) -> None:
    """Needs no disk space, so it works on the night that nothing else does."""
    withdraw_removed(plan)
    for name in _published():
        if not receipts.holds(*receipts.pages_receipt(plan.studies[name])):
            withdraw(name)
