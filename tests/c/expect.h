// A check that exits with its line.
#pragma once

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#define EXPECT(condition) expect((condition), __LINE__)

static void expect(bool holds, int line) {
  if (!holds) {
    (void)printf("line %d fails\n", line);
    exit(EXIT_FAILURE);
  }
}
