CREATE OR REPLACE TEMP MACRO ${name}(text${parameters}) AS
    ${udf}${name}(text, {${arguments}threads: current_setting('threads'), statement: epoch_us(now())});
