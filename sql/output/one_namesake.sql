-- A condition on rows that are joined with named_documents.sql. It fails if a row's name fits several documents.
CASE WHEN gapsql_namesakes = 1 THEN true
     ELSE error('Several documents are named ' || name || '. Select doc_id too, which says the one to mask.')
END
