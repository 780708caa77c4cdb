"""Files that hold their variables in several groups."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from coherent.readers.store.names import is_axis
from coherent.readers.store.variables import Store, Variable


def join_groups(groups: Mapping[str, Store]) -> list[Store]:
    """One store if no two groups share a name, and otherwise one for each group.

    Parameters
    ----------
    groups
        By path, which is empty for the root.

    Returns
    -------
    list of Store
        Each also has the coordinates and attributes of the groups above it.
    """
    root = groups[""]
    names = [name for group in groups.values() for name in group.variables]
    if len(set(names)) == len(names):
        variables = {n: v for group in groups.values() for n, v in group.variables.items()}
        attrs = {n: a for group in reversed(list(groups.values())) for n, a in group.attrs.items()}
        return [replace(root, variables=variables, attrs=attrs)]
    labelled = label_fields(list(groups.values()), list(groups))
    stores = []
    for path, store in zip(groups, labelled, strict=True):
        above = [groups[other] for other in groups if not other or path.startswith(f"{other}/")]
        inherited = {
            n: v for group in above for n, v in group.variables.items() if not _is_field(v)
        }
        attrs = {n: a for group in (*above, store) for n, a in group.attrs.items()}
        if store.variables:
            stores.append(replace(store, variables={**inherited, **store.variables}, attrs=attrs))
    return stores


def label_fields(stores: Sequence[Store], labels: Sequence[str]) -> list[Store]:
    """Fields that go by one name under several labels are renamed ``label/name``."""
    pairs = list(zip(stores, labels, strict=True))
    uses = Counter(n for _, n in {(label, n) for store, label in pairs for n in store.variables})
    labelled = []
    for store, label in pairs:
        variables = [
            replace(v, name=f"{label}/{n}") if label and uses[n] > 1 and _is_field(v) else v
            for n, v in store.variables.items()
        ]
        labelled.append(replace(store, variables={v.name: v for v in variables}))
    return labelled


def _is_field(variable: Variable) -> bool:
    coordinate = is_axis(variable, "x") or is_axis(variable, "y") or "time" in variable.name.lower()
    about_grid = variable.name == "angle" or "mask" in variable.name
    return variable.ndim >= 2 and variable.is_numeric and not coordinate and not about_grid
