\ A furniture workshop plans three months. The figures are made up; production.py builds the same model.
\ It may make goods early and stock them, and buy overtime in assembly. Money is in euros.

Maximize
 profit:
  + 95 sell_chairs_apr + 95 sell_chairs_may + 95 sell_chairs_jun
  + 420 sell_tables_apr + 420 sell_tables_may + 420 sell_tables_jun
  + 310 sell_desks_apr + 310 sell_desks_may + 310 sell_desks_jun
  - 38 make_chairs_apr - 38 make_chairs_may - 38 make_chairs_jun
  - 190 make_tables_apr - 190 make_tables_may - 190 make_tables_jun
  - 135 make_desks_apr - 135 make_desks_may - 135 make_desks_jun
  - 2 stock_chairs_apr - 2 stock_chairs_may - 2 stock_chairs_jun
  - 9 stock_tables_apr - 9 stock_tables_may - 9 stock_tables_jun
  - 6 stock_desks_apr - 6 stock_desks_may - 6 stock_desks_jun
  - 28 overtime_apr - 28 overtime_may - 28 overtime_jun

Subject To
 \ What is made or was in stock is sold or stocked.
 chairs_apr: make_chairs_apr - sell_chairs_apr - stock_chairs_apr = 0
 chairs_may: make_chairs_may - sell_chairs_may - stock_chairs_may + stock_chairs_apr = 0
 chairs_jun: make_chairs_jun - sell_chairs_jun - stock_chairs_jun + stock_chairs_may = 0
 tables_apr: make_tables_apr - sell_tables_apr - stock_tables_apr = 0
 tables_may: make_tables_may - sell_tables_may - stock_tables_may + stock_tables_apr = 0
 tables_jun: make_tables_jun - sell_tables_jun - stock_tables_jun + stock_tables_may = 0
 desks_apr: make_desks_apr - sell_desks_apr - stock_desks_apr = 0
 desks_may: make_desks_may - sell_desks_may - stock_desks_may + stock_desks_apr = 0
 desks_jun: make_desks_jun - sell_desks_jun - stock_desks_jun + stock_desks_may = 0
 \ Hours in each department.
 sawing_apr: 0.5 make_chairs_apr + 2 make_tables_apr + 1.5 make_desks_apr <= 520
 sawing_may: 0.5 make_chairs_may + 2 make_tables_may + 1.5 make_desks_may <= 520
 sawing_jun: 0.5 make_chairs_jun + 2 make_tables_jun + 1.5 make_desks_jun <= 440
 assembly_apr: 1.5 make_chairs_apr + 3 make_tables_apr + 4 make_desks_apr - overtime_apr <= 1000
 assembly_may: 1.5 make_chairs_may + 3 make_tables_may + 4 make_desks_may - overtime_may <= 1040
 assembly_jun: 1.5 make_chairs_jun + 3 make_tables_jun + 4 make_desks_jun - overtime_jun <= 900
 finishing_apr: 0.6 make_chairs_apr + 3.5 make_tables_apr + 2 make_desks_apr <= 690
 finishing_may: 0.6 make_chairs_may + 3.5 make_tables_may + 2 make_desks_may <= 660
 finishing_jun: 0.6 make_chairs_jun + 3.5 make_tables_jun + 2 make_desks_jun <= 580

Bounds
 \ Demand.
 sell_chairs_apr <= 260
 sell_chairs_may <= 340
 sell_chairs_jun <= 420
 sell_tables_apr <= 55
 sell_tables_may <= 80
 sell_tables_jun <= 110
 sell_desks_apr <= 70
 sell_desks_may <= 90
 sell_desks_jun <= 85
 \ Hours of overtime.
 overtime_apr <= 120
 overtime_may <= 120
 overtime_jun <= 120
End
