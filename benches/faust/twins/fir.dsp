process(x) = sum(i, 129, sin(1 + i * i / 50) / (10 + i) * x@i);
