"""The pages that qolfast serves."""
