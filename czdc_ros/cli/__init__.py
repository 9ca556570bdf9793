"""The czdc command."""
