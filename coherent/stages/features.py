"""The config types of the ``features`` stage."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from coherent.config.registry import register
from coherent.config.settings import Auto, Count, Number, Settings
from coherent.core.wording import counted
from coherent.pipeline.context import Context

if TYPE_CHECKING:
    from coherent.features.base import Features


class SebaSettings(Settings):
    r: Count | Literal["auto", "all"] = "auto"
    """How many vectors go in. `auto` takes the spectral gap that separates the features best."""
    k: Count | Literal["auto", "all"] = "auto"
    """How many of the most reliable features become sets."""
    weights: Literal["auto", "none"] = "auto"
    """`auto` weighs each node by its area or mass; `none` weighs all alike, as the paper does."""
    cutoff: Annotated[Number, Field(le=0)] | None = None
    """With `k: auto`, keep just the features whose minimum is at least this, such as -0.1."""
    r_max: Count | None = None
    """The largest r that is tried. By default, `spectrum.count`."""
    scan: bool = False
    """Try every r, to draw the minimum-value curves. They choose r and k if no gap is clear."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        name, most = ("r_max", self.r_max) if self.r == "auto" else ("r", self.r)
        if isinstance(self.k, int) and isinstance(most, int) and self.k > most:
            raise ValueError(
                f"k is {self.k}, but {name} = {most} gives only {counted(most, 'feature(s)')}"
            )
        if self.cutoff is not None and self.k != "auto":
            raise ValueError("cutoff chooses k, so leave one of the two out")
        return self


@register("features", "seba", SebaSettings)
def seba(settings: SebaSettings, run: Context) -> "Features":
    """Sparse eigenbasis approximation: one vector for each feature, the most reliable first."""
    from coherent.features.find import find_features

    scan_settings = {"weights": settings.weights, "r_max": settings.r_max}
    return find_features(
        run.spectrum,
        **settings.model_dump(),
        memo=lambda compute: run.memo("scan", scan_settings, compute),
    )


class KMeansSettings(Settings):
    r: Count | Literal["auto", "all"] = "auto"
    """How many vectors go in. `auto` takes a clear Weyl gap, or else all."""
    k: Count | Auto = "auto"
    """How many clusters become sets. `auto` is r."""
    background: bool = False
    """Ask for one more cluster, and leave the largest unassigned."""
    weights: Literal["auto", "none"] = "auto"
    """`auto` weighs each node by its area or mass; `none` weighs all alike, as the paper does."""


@register("features", "kmeans", KMeansSettings)
def kmeans(settings: KMeansSettings, run: Context) -> "Features":
    """k-means on the leading vectors: the paper's baseline, which assigns every node."""
    from coherent.features.kmeans import kmeans_features

    return kmeans_features(run.spectrum, **settings.model_dump())
