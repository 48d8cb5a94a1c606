"""The maths of hinge-angle association, from lines of sight to groups, offsets and positions."""
