"""The classes of arXiv:1809.02323, appendix C, as thin callers of the pipeline."""
