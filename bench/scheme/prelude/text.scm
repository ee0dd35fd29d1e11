;;; Booleans, symbols, characters and strings.

(define (boolean? x) (or (eq? x #t) (eq? x #f)))

(define (%all-the-same? x . more)
  (or (null? more) (and (eq? x (car more)) (apply %all-the-same? more))))
(define boolean=? %all-the-same?)
(define symbol=? %all-the-same?)

;; Both copy, so that a symbol's name cannot be changed.
(define (symbol->string symbol) (string-copy (%symbol-name symbol)))
(define (string->symbol string) (%intern (if (string? string) (string-copy string) string)))

(define (digit-value char)
  (and (char-numeric? char) (- (char->integer char) (char->integer #\0))))

(define (char-foldcase char) (char-downcase (char-upcase char)))
(define (string-upcase string) (string-map char-upcase string))
(define (string-downcase string) (string-map char-downcase string))
(define (string-foldcase string) (string-map char-foldcase string))

(define (string->vector string . range) (list->vector (apply string->list string range)))
(define (vector->string vector . range) (list->string (apply vector->list vector range)))
