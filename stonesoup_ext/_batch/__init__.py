"""The bridge between Stone Soup's objects and the arrays that the maths works on."""
