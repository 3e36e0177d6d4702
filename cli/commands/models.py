from ..options import All, Folder, Json
from ..output import show_table


def command(whole: All = False, as_json: Json = False, workspace: Folder = None) -> None:
    """List the models, and the grammar of their names."""
    import polars as pl

    from ...models.catalogue import families, parse_model
    from ...render.screens.layout import wrap
    from ...schemas.arguments import DEFAULT_MODEL

    rows = [
        {
            "model": name,
            "family": family.title,
            "min_history": parse_model(name).min_history,
            "description": description,
            "options": ", ".join(parse_model(name).options),
        }
        for family in families()
        for name, description in family.examples.items()
    ]
    if as_json or whole:
        show_table(pl.DataFrame(rows), as_json)
    else:
        default = next(row for row in rows if row["model"] == DEFAULT_MODEL)
        print(*wrap(f"{DEFAULT_MODEL} is {default['description']}."), sep="\n")
        for family in families():
            print("", *wrap(f"{family.title}: {', '.join(family.examples)}"), sep="\n")
            if family.grammar.replace(" or ", ", ") != ", ".join(family.examples):
                print(*wrap(f"  Names: {family.grammar}"), sep="\n")
        print("\nNext: --all describes each model, and `tailcast backfill --start DATE --model NAME` tries one.")
    if whole and not as_json:
        print("\nThe parts of a name combine freely:")
        for family in families():
            print(f"  {family.title}: {family.grammar}")
