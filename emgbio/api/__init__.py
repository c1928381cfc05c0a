"""The Python front door: evaluation by name, and estimators for scikit-learn."""
