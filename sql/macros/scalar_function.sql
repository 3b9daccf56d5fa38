-- A search as a scalar function on a text.
CREATE OR REPLACE TEMP MACRO ${name}(text${parameters}) AS
    ${function}(text, {${arguments}});
