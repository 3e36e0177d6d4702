from ..options import Folder, Json
from ..output import show_table


def command(as_json: Json = False, workspace: Folder = None) -> None:
    """List the models, and the grammar of their names."""
    import polars as pl

    from ...models.catalogue import families, parse_model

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
    show_table(pl.DataFrame(rows), as_json)
    if not as_json:
        print("\nThe parts of a name combine freely:")
        for family in families():
            print(f"  {family.title}: {family.grammar}")
