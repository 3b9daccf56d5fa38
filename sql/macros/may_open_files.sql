-- Whether this database's settings allow reading local files.
SELECT current_setting('enable_external_access')
   AND NOT contains(current_setting('disabled_filesystems'), 'LocalFileSystem');
