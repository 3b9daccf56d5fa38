if(regexp_matches(${text}, ${special}), '"' || replace(${text}, '"', '""') || '"', ${text})
