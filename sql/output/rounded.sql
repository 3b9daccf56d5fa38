if(abs(${number}) < 0.1 AND ${number} <> 0, printf('%.3g', ${number}), round(${number}, 3)::VARCHAR)
