VAR stop, motor, tired : BOOL; END_VAR

|--[ cycle.valve ]--+--[/stop ]--( motor )--|
|--[ motor ]--------+

|--[ motor ]--[ line.speed > 80 ]--[strain TON; T#1s]--(S tired )--|
|--[P stop ]--(R tired )--|
