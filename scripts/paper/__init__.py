"""Reading the formulas of Withers and Nadarajah's paper, to compare them with momentc's."""
