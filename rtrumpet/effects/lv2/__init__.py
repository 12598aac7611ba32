"""A host for LV2 plug-ins."""
