"""The particle filter in a maze of cells, after Alfredo Weitzenfeld's lecture.

Where the lecture is unclear:
- The figures are missing. The built-in walls are inferred from the numbers, and reproduce the totals 2.592 and 1.296
  and each cell's weight in the second step, for 16 and for 80 particles.
- The text has a particle move with 0.7 and stay with 0.3 in a corridor, stay with 0.9 at C9, and stay with 1.0 in the
  dead end C12. Slipping to each side with 0.1 fits all three.
- The lecture rounds expected counts. We draw them, so the counts after resampling may differ from its own.
"""
