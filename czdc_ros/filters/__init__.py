"""Set-membership filters for any model."""
