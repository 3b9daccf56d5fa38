CREATE OR REPLACE TEMP MACRO find(name, paths := NULL, ${parameters}, threads := NULL) AS TABLE
SELECT * EXCLUDE (gapsql_is_called, gapsql_call)
FROM query(concat(
    'SELECT gapsql_is_called, gapsql_call, ',
    CASE replace(name::VARCHAR, '-', '_')
        ${selects}
        ELSE error(concat('There is no search named ''', name, '''. The name comes first, and then the files. ',
                          'The searches are ', ${searches}, '.'))
    END,
    ' FROM temp.main.gapsql_find'
)) AS gapsql_found
WHERE gapsql_is_called = 1
  AND gapsql_call = to_json({
      'name': name, 'paths': paths, ${arguments}, 'threads': coalesce(threads, current_setting('threads'))
  })::VARCHAR;
