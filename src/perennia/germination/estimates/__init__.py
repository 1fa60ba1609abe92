"""The values that are reported of a class, with their notes, raw counterparts, contrasts and draws."""
