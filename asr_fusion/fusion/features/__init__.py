"""Feature-level fusion: join streams, then project them to fewer, decorrelated dimensions."""

from asr_fusion.fusion.features.class_statistics import ClassStatistics
from asr_fusion.fusion.features.hlda import Chlda, Hlda, Mllt, Shlda
from asr_fusion.fusion.features.lda import Adiv, Lda, Wadiv, confusable_pairs
from asr_fusion.fusion.features.pca import Pca
from asr_fusion.fusion.features.projection import Layout, Projection, ProjectionMethod

PROJECTIONS: dict[str, type[ProjectionMethod]] = {
    "pca": Pca,
    "lda": Lda,
    "hlda": Hlda,
    "mllt": Mllt,
    "shlda": Shlda,
    "chlda": Chlda,
    "adiv": Adiv,
    "wadiv": Wadiv,
}

__all__ = [
    "PROJECTIONS",
    "Adiv",
    "Chlda",
    "ClassStatistics",
    "Hlda",
    "Layout",
    "Lda",
    "Mllt",
    "Pca",
    "Projection",
    "ProjectionMethod",
    "Shlda",
    "Wadiv",
    "confusable_pairs",
]
