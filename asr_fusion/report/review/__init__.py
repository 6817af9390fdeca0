"""The page on which a person settles the doubtful stretches of a fused transcript."""

from asr_fusion.report.review.page import write_review as write_review
