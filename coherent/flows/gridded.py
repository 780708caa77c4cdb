"""A flow that is interpolated from fields on a grid."""

from coherent.flows.base import VelocityFlow


class GriddedFlow(VelocityFlow):
    pass
