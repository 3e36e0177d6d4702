"""A blend's forecasts, from its members' rows."""

import numpy as np
import polars as pl

from ...models import flags
from ...models.blend.model import averaged_members, mean_risk
from ...models.engine.plausibility import IMPLAUSIBLE
from ...schemas.tables.forecasts import Fits
from .computing import Computed, blank_rows
from .jobs import Batch, History, Job, settings_digest

MEMBER_COLUMNS = ("model", "side", "level", "horizon", "origin", "var", "es", "flag", "settings")
_KEY = ("side", "level", "horizon", "origin")
MEMBERS_DIFFER = flags.note("members_made_with_other_settings")


def blend(job: Job, members: pl.DataFrame) -> Computed:
    """Average the members' forecasts, given as MEMBER_COLUMNS. A blend has no fits of its own."""
    return Computed(pl.concat(_blend_batch(job.history, batch, members) for batch in job.batches), Fits.frame())


def _blend_batch(history: History, batch: Batch, members: pl.DataFrame) -> pl.DataFrame:
    rows, recipes = blank_rows(history, batch), batch.recipe.members
    aligned = [
        rows.select(_KEY).join(members.filter(model=recipe.model.name), on=_KEY, how="left", maintain_order="left")
        for recipe in recipes
    ]
    var, es = (np.array([member[column].to_numpy() for member in aligned]) for column in ("var", "es"))
    implausible = [member["flag"].fill_null("").str.contains(IMPLAUSIBLE).to_numpy() for member in aligned]
    averaged = averaged_members(var, np.array(implausible))
    risk = mean_risk(var, es, averaged)
    marks = [pl.when(pl.Series(np.asarray(where))).then(pl.lit(flag)) for flag, where in risk.flags.items()]
    # With no member at all, their flags say why.
    for member, recipe, told in zip(aligned, recipes, averaged | ~averaged.any(axis=0), strict=True):
        marks.append(pl.when(pl.Series(told)).then(member["flag"]))
        marks.append(pl.when(member["settings"] != settings_digest(recipe)).then(pl.lit(MEMBERS_DIFFER)))
    listed = pl.concat_str(marks, separator=flags.SEPARATOR, ignore_nulls=True).str.split(flags.SEPARATOR)
    # A row made while a member's task had failed gets a digest that matches no returns, so the next run mends it.
    whole = pl.all_horizontal(member["model"].is_not_null() for member in aligned)
    return rows.with_columns(
        var=pl.Series(risk.var, nan_to_null=True),
        es=pl.Series(risk.es, nan_to_null=True),
        flag=listed.list.unique().list.sort().list.join(flags.SEPARATOR).replace("", None),
        inputs=pl.when(whole).then("inputs").otherwise(0),
    )
