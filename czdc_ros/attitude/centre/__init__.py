"""Stage 5: the point estimate. No bound rests on its being right."""
