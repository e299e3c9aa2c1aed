"""From arrays, data frames and files to numbers. Arrays of numbers never load pandas."""
