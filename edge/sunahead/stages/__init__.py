"""The two halves of the pipeline, which join the packages below them."""
