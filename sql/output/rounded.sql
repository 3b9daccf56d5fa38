-- An expression for a number in a table that people read: three decimals, or below 0.1 three significant digits.
if(abs(${number}) < 0.1 AND ${number} <> 0,
   printf('%.3g', ${number}),
   round(${number}, 3)::VARCHAR)
