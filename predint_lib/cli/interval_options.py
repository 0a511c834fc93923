"""The options of `predint interval`. They are passed on as text, so the config's own checks and messages apply."""

from typing import Annotated, Any

import typer
from typer import Argument, Option


def _option(metavar: str, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, show_default=False)


Text = str | None
Texts = list[str] | None


def interval(
    context: typer.Context,
    data: Annotated[str, Argument(metavar="FILE", help="The data: a file, a folder or a pattern.")],
    type: Annotated[Text, _option("TYPE", "binomial, count or continuous.")] = None,
    model: Annotated[
        Text, _option("MODEL", "quasi_binomial or beta_binomial; quasi_poisson or negative_binomial.")
    ] = None,
    events: Annotated[Text, _option("COLUMN", "Binomial: the events.")] = None,
    total: Annotated[Text, _option("COLUMN", "Binomial: the group sizes.")] = None,
    non_events: Annotated[Text, _option("COLUMN", "Binomial: the non-events, in place of --total.")] = None,
    count: Annotated[Text, _option("COLUMN", "Count: the counts.")] = None,
    exposure: Annotated[Text, _option("COLUMN", "Count: the historical exposures.")] = None,
    formula: Annotated[Text, _option("FORMULA", "Continuous: such as 'log(y) ~ sex + (1|study)'.")] = None,
    size: Annotated[Texts, _option("N", "The future group's size. Repeat it, or write 40,50, for several.")] = None,
    future_exposure: Annotated[Texts, _option("T", "The future exposure. Repeat it for several.")] = None,
    m: Annotated[Text, _option("N", "The number of future observations.", "--m")] = None,
    mean_of: Annotated[
        Text, _option("N", "Limits for the mean of that many; `true` for each group's own size.")
    ] = None,
    rows: Annotated[Texts, _option("1,2,...", "The future has the design of these data rows.")] = None,
    future_data: Annotated[Text, _option("FILE", "Future rows to judge, with the same columns.")] = None,
    future_where: Annotated[Texts, _option("COLUMN=VALUE", "These rows of FILE are the future.")] = None,
    simultaneous: Annotated[bool, Option(help="Cover all future rows together, or each on its own.")] = True,
    same_study: Annotated[bool, Option("--same-study", help="The future groups share one study effect.")] = False,
    alternative: Annotated[Text, _option("SIDE", "both (default), lower or upper.")] = None,
    alpha: Annotated[Text, _option("P", "The chance of a miss. Default: 0.05.")] = None,
    method: Annotated[Text, _option("METHOD", "Such as auto or empirical. Default: calibrated.")] = None,
    content: Annotated[Text, _option("P", "A tolerance interval that holds this share of values.")] = None,
    confidence: Annotated[Text, _option("P", "A tolerance interval with this confidence.")] = None,
    audit: Annotated[bool, Option("--audit", help="Also estimate the true coverage by simulation.")] = False,
    calibration: Annotated[Text, _option("KIND", "symmetric or equal_tails.")] = None,
    nboot: Annotated[Text, _option("N", "Bootstrap replicates. Default: 10000.")] = None,
    delta_min: Annotated[Text, _option("X", "The lower start of the bisection.")] = None,
    delta_max: Annotated[Text, _option("X", "The upper start of the bisection.")] = None,
    tolerance: Annotated[Text, _option("X", "How near to nominal the bootstrap coverage must come.")] = None,
    n_bisec: Annotated[Text, _option("N", "The most steps of the bisection.")] = None,
    sheet: Annotated[Text, _option("NAME", "The workbook's sheet.")] = None,
    encoding: Annotated[Text, _option("NAME", "Such as cp1250, if detection fails.")] = None,
    separator: Annotated[Text, _option("SIGN", "Such as ';' or tab, if detection fails.")] = None,
    decimal: Annotated[Text, _option("MARK", "'.' or ',', if the numbers leave it open.")] = None,
    date_format: Annotated[Text, _option("FORMAT", "Such as DD/MM/YYYY, if the dates leave it open.")] = None,
    join: Annotated[Text, _option("FILE", "A second table, whose columns are added by --join-key.")] = None,
    join_key: Annotated[Text, _option("COLUMN", "The column that both tables have.")] = None,
    recode: Annotated[Texts, _option("COLUMN=OLD=NEW", "Replace a text in a column. May be repeated.")] = None,
    exclude: Annotated[Texts, _option("COLUMN=VALUE", "Leave matching rows out. May be repeated.")] = None,
    endpoints: Annotated[Texts, _option("COLUMN", "Repeat it: these columns become `endpoint` and `value`.")] = None,
    where: Annotated[
        Texts, _option("COLUMN=VALUE", "Keep matching rows. Repeat it for more values or columns.")
    ] = None,
    by: Annotated[Texts, _option("COLUMN", "One series for each value. Repeat it for more columns.")] = None,
    date: Annotated[Text, _option("COLUMN", "The dates.")] = None,
    window_years: Annotated[Text, _option("N", "Keep that many years of history.")] = None,
    window_last: Annotated[Text, _option("N", "Keep that many of the latest clusters.")] = None,
    as_of: Annotated[Text, _option("YYYY-MM-DD", "The last day of the history. Default: today.")] = None,
    cluster: Annotated[Text, _option("COLUMN", "Names the control group.")] = None,
    unit: Annotated[Text, _option("COLUMN", "The units.")] = None,
    set: Annotated[
        Texts, _option("KEY=VALUE", "Any study key, with its value in YAML: 'bounds=[0, 100]'. May be repeated.")
    ] = None,
    seed: Annotated[int, Option(min=0, metavar="S", help="As the library's seed, and that in limits.csv.")] = 1234,
    csv: Annotated[bool, Option("--csv", help="Print the columns of limits.csv.")] = False,
) -> None:
    """Print the limits for one file, with no config. The options mirror a study's keys.

    \b
    predint interval mortality.csv --type binomial --events dead --total animals --size 50
    predint interval weights.xlsx --type continuous --formula 'weight ~ (1|study)' --mean-of 10
    """
    from predint_lib.cli.interval import print_interval

    raise typer.Exit(print_interval(context.params))
