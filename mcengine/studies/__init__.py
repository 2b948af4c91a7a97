"""Critical values, power, tests on data and study files."""
