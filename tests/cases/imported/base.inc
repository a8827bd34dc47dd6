base = 7;
