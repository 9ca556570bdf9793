"""The attitude estimator: samples in, guaranteed estimates out."""
