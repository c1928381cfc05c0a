"""The data that a pipeline is valid for. Far from its training data, a model is confidently wrong."""
