;;; Lists, and mapping over them. Recursion is free here: the stack has no limit but the heap.
;;; Arguments are evaluated from left to right.

(define (%spread first more)
  (if (null? more) first (cons first (%spread (car more) (cdr more)))))

(define (apply procedure first . more) (%tail-apply procedure (%spread first more)))

(define (%all-pairs? lists)
  (or (null? lists) (and (pair? (car lists)) (%all-pairs? (cdr lists)))))

(define (%map procedure rest list)
  (cond ((pair? rest) (cons (procedure (car rest)) (%map procedure (cdr rest) list)))
        ((null? rest) rest)
        (else (%complain 'map "not a list" list))))

(define (map procedure list . more)
  (cond ((null? more) (%map procedure list list))
        ((null? (cdr more))
         (let next ((left list) (right (car more)))
           (if (and (pair? left) (pair? right))
               (cons (procedure (car left) (car right)) (next (cdr left) (cdr right)))
               '())))
        (else
         (let next ((lists (cons list more)))
           (if (%all-pairs? lists)
               (cons (apply procedure (map car lists)) (next (map cdr lists)))
               '())))))

(define (for-each procedure list . more)
  (if (null? more)
      (let next ((rest list))
        (cond ((pair? rest) (procedure (car rest)) (next (cdr rest)))
              ((not (null? rest)) (%complain 'for-each "not a list" list))))
      (do ((lists (cons list more) (map cdr lists)))
          ((not (%all-pairs? lists)))
        (apply procedure (map car lists)))))

(define (list-set! list k x) (set-car! (list-tail list k) x))

(define (list-copy list)
  (if (pair? list) (cons (car list) (list-copy (cdr list))) list))

(define (make-list k . fill) (vector->list (apply make-vector k fill)))

(define (%find-tail wanted? list)
  (cond ((null? list) #f)
        ((wanted? (car list)) list)
        (else (%find-tail wanted? (cdr list)))))

(define (member x list . same?)
  (if (null? same?) (%member x list) (%find-tail (lambda (y) ((car same?) x y)) list)))

(define (assoc x list . same?)
  (cond ((null? same?) (%assoc x list))
        ((%find-tail (lambda (entry) ((car same?) x (car entry))) list) => car)
        (else #f)))

(define (vector-map procedure . vectors)
  (list->vector (apply map procedure (map vector->list vectors))))
(define (vector-for-each procedure . vectors)
  (apply for-each procedure (map vector->list vectors)))
(define (string-map procedure . strings)
  (list->string (apply map procedure (map string->list strings))))
(define (string-for-each procedure . strings)
  (apply for-each procedure (map string->list strings)))
