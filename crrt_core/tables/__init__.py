"""From arrays and data frames to numbers. Arrays of numbers never load pandas."""
